test('steps', executable('test_steps', 'test_steps.c', dependencies: [dataplane, cmocka]),
  suite: 'dataplane')
