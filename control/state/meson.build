state_needs = [commands, libevent, dependency('zlib')]
state = declare_dependency(
  link_with: static_library('state',
    'directory.c', 'erasures.c', 'journal.c', 'compactor.c', 'record.c', 'rewrite.c', 'snapshot.c',
    'state.c',
    dependencies: state_needs),
  dependencies: state_needs)

subdir('tests')
