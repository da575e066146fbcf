cli = declare_dependency(
  link_with: static_library('cli', 'lookup.c', 'offline.c', 'replay.c', 'run.c',
    dependencies: [daemon, gen]),
  sources: files('main.c'),
  dependencies: [daemon, gen])

subdir('tests')
