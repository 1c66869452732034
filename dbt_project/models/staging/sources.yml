# The tables that the steps write. Their columns are described in the database, by sql/migrations.
# `steps` names the entries of study_state that change when a table does.
sources:
  - name: study
    description: The tables that pednav's steps write. The models are built beside them.
    schema: "{{ var('pednav_study', target.schema) }}"
    quoting: {database: true, schema: true, identifier: true}
    tables:
      - {name: settings, description: Every threshold of the study.}
      - name: study_state
        description: What each step last finished, and the study's time zone.
        config: {meta: {steps: [timezone]}}
      - name: nodes
        description: Nodes of the simplified network.
        config: {meta: {steps: [network]}}
      - name: edges
        description: Edges of the simplified network.
        config: {meta: {steps: [network]}}
      - name: traces
        description: One walker and trip of the input.
        config: {meta: {steps: [match]}}
      - name: matches
        description: Walks and router routes as the matcher left them.
        config: {meta: {steps: [match]}}
      - name: route_hits
        description: How often each model and sigma chose each path.
        config: {meta: {steps: [simulate]}}
        data_tests:
          - holds:
              name: hits_are_among_the_draws
              arguments: {condition: hits between 0 and draws}
      - name: route_probabilities
        description: The same chance by importance sampling.
        config: {meta: {steps: [simulate]}}
      - name: logit_pass
        description: The work of `pednav estimate` from which `pednav compare` starts.
      - name: logit_scores
        description: The probability of each path under the recursive logit.
        config: {meta: {steps: [estimate]}}
      - name: built_from
        description: What each step and model was made from.
      - name: erasures
        description: Keyed digests of the names of what was erased.
      - name: erasure_secrets
        description: The key of those digests, which analysts on a server cannot read.
      - name: line_parts
        description: The parts of a line that follow the streets, where the whole does not.
      - name: junctions
        description: Ends of the real streets.
      - name: streets
        description: The real streets that walks are matched on.
      - name: street_steps
        description: Stretches of a real street with the same nearest node.
      - name: edge_attributes
        description: Each attribute of each edge.
      - name: directed_edges
        description: Each edge in each direction, with its climb.
      - name: loaded_attributes
        description: The heights and attributes that were added to the edges.
      - name: sources
        description: Each loaded file or table.
      - name: source_rows
        description: Hashes of the rows that were loaded from a database.
      - name: unusable_rows
        description: Input rows that could not be used, and why.
      - name: walker_attributes
        description: What is known of each walker.
      - name: trace_attributes
        description: Further columns of the input that are constant for a trace.
      - name: fixes
        description: Every GPS fix.
      - name: repeated_fixes
        description: Fixes that an earlier file gave too.
      - name: route_points
        description: Vertices of a router's routes.
      - name: simulations
        description: The engine, seed and draws behind each model's results.
      - name: simulation_grid
        description: The options with which each model, beta and sigma was asked for.
      - name: simulation_drafts
        description: Simulated rows that no fit uses, kept until they are asked for.
      - name: asymmetry_tests
        description: The test of there against back for each pair of places.
      - name: route_weights
        description: What each term of a route is worth to walkers.
      - name: route_model_fit
        description: The parameters of the paper's model with a cost for turns.
      - name: route_model_checks
        description: That model and the logit, against measures that neither was fitted to.
      - name: robustness
        description: Detour, steering and a turn's cost under stricter rules.
      - name: there_and_back
        description: People's returns against their own repeats.
      - name: asymmetry_overall
        description: The test of there against back on all paths at once.
      - name: logit_fit
        description: The size of the latest fit of the route weights.
        config: {meta: {steps: [estimate]}}
      - name: model_scores
        description: How much of held-out walkers' routes each route model gets right.
      - name: model_calibration
        description: Predicted against observed passages of those walkers, in groups of streets.
      - name: group_results
        description: Each measure for each group of the latest comparison.
      - name: group_differences
        description: The differences between those groups.
      - name: pruned_sigmas
        description: The sigmas that were simulated for only a sample of a bin's paths.
      - name: counters
        description: Pedestrian counters, with the predicted footfall of their edges.
      - name: loaded_counters
        description: Pedestrian counters as they were loaded.
      - name: prediction_requests
        description: The route model and the change of each stored prediction.
      - name: places
        description: Homes, shops and other places where trips start and end.
      - name: street_footfall
        description: Footfall of each edge, from places and counters.
      - name: footfall_fit
        description: How well that footfall predicts left-out counters.
      - name: footfall_mix
        description: The flows that make up that footfall.
      - name: footfall_counters
        description: Each counter against that footfall.
      - name: buildings
        description: The footprints of the buildings among the places.
      - name: landmarks
        description: Water, railways and motorways beside the streets.
      - name: link_candidates
        description: The gaps that would be most worth closing.
      - name: counter_sites
        description: The streets where new counters would say most.
      - name: scenarios
        description: What each saved change is worth.
      - name: scenario_trips
        description: The table of trips behind a saved change.
      - name: scenario_flows
        description: Footfall before and after each saved change.
      - name: predicted_flows
        description: Expected footfall of each edge and direction.
