"""What differs between two frames (`differences`), two `runs`, or a run and its replay (`replaying`)."""
