test('bound', executable('test_bound', 'test_bound.c', dependencies: [router, cmocka]),
  suite: 'router')
test('failover', executable('test_failover', 'test_failover.c', dependencies: [router, cmocka]),
  suite: 'router')
test('lookups', executable('test_lookups', 'test_lookups.c', dependencies: [router, cmocka]),
  suite: 'router')
