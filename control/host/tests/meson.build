fuzzers += {'netlink': {'sources': files('fuzz_netlink.c') + offline_router,
  'needs': [host, commands]}}

test('model', executable('test_model', 'test_model.c', dependencies: [host, cmocka]), suite: 'host')
