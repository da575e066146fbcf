test('apply',
  executable('test_apply', 'test_apply.c', offline_router,
    dependencies: [mgmt, cmocka, failing_allocations]),
  suite: 'mgmt')
test('mroutes',
  executable('test_mroutes', 'test_mroutes.c', offline_router,
    dependencies: [mgmt, cmocka, failing_allocations]),
  suite: 'mgmt')
