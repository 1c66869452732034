{{ dpf_of('hits') }}
