schemes = declare_dependency(
  link_with: static_library('schemes',
    'bloom.c', 'chaining.c', 'direct.c', 'hash.c', 'key_sets.c', 'memory.c', 'multilevel.c',
    'open_addressing.c', 'perfect.c', 'scheme.c', 'sunflower.c', 'textbook_cuckoo.c', 'probes.c',
    dependencies: bench_support),
  dependencies: bench_support)

executable('bench-schemes', 'compare.c', 'compare_families.c', 'compare_schemes.c', 'main.c',
  dependencies: schemes)

foreach name : ['maps', 'theory']
  test('schemes-' + name,
    executable('test-' + name, 'tests/test_' + name + '.c', dependencies: [schemes, cmocka]),
    suite: 'tables')
endforeach
