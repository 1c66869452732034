{{ fits_of('importance') }}
