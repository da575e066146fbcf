foreach name : ['capture', 'lines']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [input, cmocka]),
    suite: 'input')
endforeach

fuzzers += {'pcapng': {'sources': files('fuzz_pcapng.c'), 'needs': input}}
fuzzers += {'decap': {'sources': files('fuzz_decap.c'), 'needs': input}}
