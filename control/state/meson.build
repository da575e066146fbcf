state_needs = [commands, dependency('zlib')]
state = declare_dependency(
  link_with: static_library('state', 'record.c', 'snapshot.c', 'state.c',
    dependencies: state_needs),
  dependencies: state_needs)

subdir('tests')
