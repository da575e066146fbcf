replay = declare_dependency(
  link_with: static_library('replay',
    'charts.c', 'churn.c', 'feeder.c', 'outputs.c', 'replay.c', 'report.c', 'report_html.c',
    'report_json.c', 'report_text.c', 'settings.c', 'source.c', 'updates.c', 'usage.c',
    dependencies: [router, libm]),
  dependencies: [router, libm])
