{{ dpf_of('importance') }}
