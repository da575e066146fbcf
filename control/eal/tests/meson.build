test('stop', executable('test_stop', 'test_stop.c', dependencies: [eal, dpdk_newer, cmocka]),
  suite: 'eal')
