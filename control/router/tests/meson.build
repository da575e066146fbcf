test('failover', executable('test_failover', 'test_failover.c', dependencies: [router, cmocka]),
  suite: 'router')
