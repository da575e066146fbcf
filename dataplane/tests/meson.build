foreach name, sources : {'flows': [], 'policer': [], 'stages': ['model.c', 'world.c'], 'steps': []}
  test(name,
    executable('test_' + name, 'test_' + name + '.c', sources, dependencies: [dataplane, cmocka]),
    suite: 'dataplane')
endforeach
