// A slotted copper neck on a wider heater block, like the HFE-7100 rig of Mudawar, Lee and Sung (2008), in mm.
// The slots are those of their test section 4; the size of the step is assumed.
// gmsh -3 stepped-block.geo -bin -o stepped-block.msh
SetFactory("OpenCASCADE");
width = 0.2599; depth = 1.0413; pitch = 5 / 11;
Box(1) = {0, 0, 0, 10, 5, 7};
Box(2) = {-3, -3, -5, 16, 11, 5};
For i In {0:10}
  Box(10 + i) = {0, (i + 0.5) * pitch - width / 2, 7 - depth, 10, width, depth};
EndFor
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
BooleanDifference(4) = {Volume{3}; Delete;}{Volume{10:20}; Delete;};

e = 0.01;
walls[] = {};
For i In {0:10}
  y = (i + 0.5) * pitch;
  walls[] += Surface In BoundingBox{-e, y - width / 2 - e, 7 - depth - e, 10 + e, y + width / 2 + e, 7 + e};
EndFor
Physical Volume("block") = {4};
Physical Surface("slots") = {walls[]};
Physical Surface("cartridges") = Surface In BoundingBox{-4, -4, -5 - e, 14, 9, -5 + e};
Field[1] = MathEval;
Field[1].F = "Min(2, 0.45 + 0.2 * Abs(6.5 - z))";
Background Field = 1;
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeExtendFromBoundary = 0;
