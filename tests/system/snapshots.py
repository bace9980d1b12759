"""Snapshots, as the VTK library reads them."""
from xml.etree import ElementTree

from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def read_snapshot(run, index=-1):
    entry = list(ElementTree.parse(run.folder / "solution.pvd").iter("DataSet"))[index]
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(run.folder / entry.get("file")))
    reader.Update()
    assert reader.GetErrorCode() == 0
    return reader.GetOutput()


def evaluate(grid, index, place, name):
    """The point and the value at reference coordinates, by VTK's own shape functions."""
    cell = grid.GetCell(index)
    x, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(reference(0), [*place, 0][:3], x, weights)
    ids = [cell.GetPointId(node) for node in range(len(weights))]
    return x[:len(place)], weights @ vtk_to_numpy(grid.GetPointData().GetArray(name))[ids]
