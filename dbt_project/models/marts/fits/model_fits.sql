{{ fits_of('hits') }}
