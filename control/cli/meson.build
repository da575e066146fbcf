cli = declare_dependency(
  link_with: static_library('cli', 'lookup.c', 'offline.c', 'replay.c', 'run.c',
    dependencies: [check, daemon, gen]),
  sources: files('main.c'),
  dependencies: [check, daemon, gen])

subdir('tests')
