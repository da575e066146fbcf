fuzzers += {'igmp': {'sources': files('fuzz_igmp.c'), 'needs': [igmp]}}

test('igmp', executable('test_igmp', 'test_igmp.c', dependencies: [igmp, cmocka]), suite: 'igmp')
