foreach name : ['attribution', 'backlog', 'search']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [replay, cmocka]),
    suite: 'replay')
endforeach
