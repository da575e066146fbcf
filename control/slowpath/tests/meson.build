foreach name : ['packets', 'neighbors']
  fuzzers += {name: {
    'sources': files('fuzz_' + name + '.c', 'harness.c') + offline_router,
    'needs': [slowpath, commands, eal]}}
endforeach

test('resolver',
  executable('test_resolver', 'test_resolver.c', offline_router,
    dependencies: [slowpath, commands, eal, cmocka]),
  suite: 'slowpath')
