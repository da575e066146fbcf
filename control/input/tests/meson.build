foreach name : ['capture', 'lines']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [input, cmocka]),
    suite: 'input')
endforeach
