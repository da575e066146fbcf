fuzzers += {'netlink': {'sources': files('fuzz_netlink.c') + offline_router,
  'needs': [host, commands]}}

test('model', executable('test_model', 'test_model.c', dependencies: [host, cmocka]), suite: 'host')
test('mroutes',
  executable('test_mroutes', 'test_mroutes.c', offline_router,
    dependencies: [host, commands, cmocka]),
  suite: 'host')
