foreach name : ['route', 'route_file']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [route_files, cmocka]),
    suite: 'routes')
endforeach

test('formats', executable('test_formats', 'test_formats.c', dependencies: [route_files, cmocka]),
  workdir: meson.current_source_dir() / 'samples', suite: 'routes')

foreach name : ['mrt', 'routes', 'updates']
  fuzzers += {name: {'sources': files('fuzz_' + name + '.c', 'harness.c'), 'needs': route_files}}
endforeach
