config = declare_dependency(
  link_with: static_library('config',
    'capture.c', 'compare.c', 'config.c', 'plan.c', 'rehearsal.c', 'run.c', 'settle.c', 'text.c',
    dependencies: commands),
  dependencies: commands)
