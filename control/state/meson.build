state_needs = [config, libevent, dependency('zlib')]
state = declare_dependency(
  link_with: static_library('state',
    'batch.c', 'compactor.c', 'directory.c', 'format1.c', 'journal.c', 'record.c', 'rewrite.c',
    'saved.c', 'snapshot.c',
    dependencies: state_needs),
  dependencies: state_needs)

subdir('tests')
