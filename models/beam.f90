! The tip deflection of a cantilever. Reads the fixed-format deck beam.in, and writes beam.out.
program beam
  implicit none
  double precision :: load, length, width, depth, modulus
  character(len=60) :: title

  open (10, file='beam.in', status='old')
  read (10, '(A60)') title
  read (10, '(F10.3, 3F10.7)') load, length, width, depth
  read (10, '(D14.7)') modulus
  open (11, file='beam.out', status='new')
  write (11, '(A60)') title
  write (11, '(A, D18.10)') ' TIP DEFLECTION (M)', 4*load*length**3/(modulus*width*depth**3)
end program beam
