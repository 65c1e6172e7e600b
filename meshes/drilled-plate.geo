// A copper plate with four drilled bores, under a round pedestal for the load. In mm.
// gmsh -3 drilled-plate.geo -bin -o drilled-plate.msh
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 40, 24, 6};
Cylinder(2) = {20, 12, -2, 0, 0, 2, 8};
For i In {0:3}
  Cylinder(10 + i) = {0, 4.5 + 5 * i, 3, 40, 0, 0, 1.25};
EndFor
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
BooleanDifference(4) = {Volume{3}; Delete;}{Volume{10:13}; Delete;};

e = 0.01;
Physical Volume("plate") = {4};
Physical Surface("load") = Surface In BoundingBox{-e, -e, -2 - e, 40 + e, 24 + e, -2 + e};
Physical Surface("bores") = Surface In BoundingBox{-e, 1, 1, 40 + e, 23, 5};
Mesh.MeshSizeMax = 2;
Mesh.MeshSizeFromCurvature = 10;
Mesh.MeshSizeExtendFromBoundary = 0;
