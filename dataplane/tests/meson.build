foreach name : ['plain', 'steps']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [dataplane, cmocka]),
    suite: 'dataplane')
endforeach
