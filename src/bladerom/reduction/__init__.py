"""POD, cubature, Gappy-POD and the indicator: functions of arrays and a communicator."""
