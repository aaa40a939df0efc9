// One of the 60 sectors of half a disc, in mm. x is the engine's axis, and the plane x = 0 its middle.
SetFactory("OpenCASCADE");
pitch = 2 * Pi / 60;  near = 0.1;  far = 300;

// Its side is one smooth curve, from the bore through the web to the rim.
along[] = {18, 17, 10, 6, 5.5, 8, 12};
radius[] = {40, 58, 80, 100, 120, 138, 150};
For i In {0:6}
  Point(1 + i) = {along[i], radius[i] * Cos(pitch / 2), -radius[i] * Sin(pitch / 2)};
EndFor
Point(8) = {0, 150 * Cos(pitch / 2), -150 * Sin(pitch / 2)};
Point(9) = {0, 40 * Cos(pitch / 2), -40 * Sin(pitch / 2)};
Spline(1) = {1:7};  Line(2) = {7, 8};  Line(3) = {8, 9};  Line(4) = {9, 1};
Curve Loop(1) = {1:4};  Plane Surface(1) = {1};
turned[] = Extrude {{1, 0, 0}, {0, 0, 0}, pitch} { Surface{1}; };

Physical Volume("disc") = {turned[1]};
Physical Surface("rim") = Surface In BoundingBox {-far, 149, -far, far, far, far};
Physical Surface("middle") = Surface In BoundingBox {-near, -far, -far, near, far, far};
Physical Surface("left") = {1};
Physical Surface("right") = {turned[0]};
Periodic Surface {turned[0]} = {1} Rotate {{1, 0, 0}, {0, 0, 0}, pitch};
