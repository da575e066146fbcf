foreach name : ['route', 'route_file']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [routes, cmocka]),
    suite: 'routes')
endforeach

foreach name : ['mrt', 'routes', 'updates']
  if get_option('fuzzers')
    executable('fuzz-' + name, 'fuzz_' + name + '.c', 'harness.c',
      dependencies: routes, link_args: '-fsanitize=fuzzer')
  elif get_option('tests')
    # So that ordinary builds and the linter keep them working.
    static_library('fuzz-' + name, 'fuzz_' + name + '.c', 'harness.c', dependencies: routes)
  endif
endforeach
