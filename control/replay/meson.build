replay = declare_dependency(
  link_with: static_library('replay',
    'attribution.c', 'backlog.c', 'busiest.c', 'census.c', 'charts.c', 'churn.c', 'egress.c',
    'expect.c', 'feeder.c', 'judgement.c', 'outputs.c', 'page.c', 'plan.c', 'recorder.c',
    'replay.c', 'report_html.c', 'report_json.c', 'report_text.c', 'rig.c', 'search.c', 'source.c',
    'traffic_words.c', 'trial.c', 'updates.c', 'usage.c', 'window.c', 'witness.c', 'wording.c',
    dependencies: [router, libm]),
  dependencies: [router, libm])

subdir('tests')
