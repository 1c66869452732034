from pednav_db.cli import main

main()
