test('apply',
  executable('test_apply', 'test_apply.c', offline_router,
    dependencies: [mgmt, cmocka, failing_allocations]),
  suite: 'mgmt')
