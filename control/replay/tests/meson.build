foreach name : ['attribution', 'backlog', 'busiest', 'search', 'wording']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [replay, cmocka]),
    suite: 'replay')
endforeach
