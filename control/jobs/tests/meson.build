test('work', executable('test_work', 'test_work.c', dependencies: [jobs, cmocka]), suite: 'jobs')
