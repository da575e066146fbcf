whatif = declare_dependency(
  link_with: static_library('whatif',
    'comparison.c', 'failure.c', 'fate.c', 'report_html.c', 'report_json.c', 'report_text.c',
    'side.c', 'space.c', 'summary.c', 'tally.c', 'traffic.c',
    dependencies: commands),
  dependencies: commands)
