world = ['model.c', 'world.c']
foreach name, sources : {'counters': [], 'features': world, 'flows': [], 'policer': [],
    'rpf': world, 'sampler': [], 'stages': world, 'steps': [], 'tx_queue': [], 'worker': []}
  test(name,
    executable('test_' + name, 'test_' + name + '.c', sources, dependencies: [dataplane, cmocka]),
    suite: 'dataplane')
endforeach
