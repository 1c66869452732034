{{ stamp_after([
    'dpf_by_distance', 'dpf_overall', 'floor_sensitivity', 'importance_dpf_by_distance',
    'importance_model_fits', 'model_fits', 'model_ranking', 'path_scores',
]) }}
