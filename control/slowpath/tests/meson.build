foreach name : ['packets', 'neighbors']
  fuzzers += {name: {
    'sources': files('fuzz_' + name + '.c', 'harness.c') + offline_router,
    'needs': [slowpath, commands, eal]}}
endforeach
