offline_router = files('offline.c')

wrapped = ['malloc', 'calloc', 'realloc', 'reallocarray', 'aligned_alloc', 'strdup', 'tsearch',
  'mmap', 'mmap64']
failing_allocations = declare_dependency(sources: files('allocation.c'),
  link_args: '-Wl,--wrap=' + ',--wrap='.join(wrapped))
test('allocation',
  executable('test_allocation', 'test_allocation.c', offline_router,
    dependencies: [commands, cmocka, failing_allocations]),
  suite: 'commands')
test('vrfs',
  executable('test_vrfs', 'test_vrfs.c', offline_router, dependencies: [commands, cmocka]),
  suite: 'commands')
test('ports',
  executable('test_ports', 'test_ports.c', offline_router, dependencies: [commands, cmocka]),
  suite: 'commands')
