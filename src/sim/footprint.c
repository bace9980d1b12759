#include "sim/footprint.h"

hf_mesh_traits hf_traits_of(const hf_mesh *mesh) {
  double irregular = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    irregular += !hf_cell_is_affine(mesh, cell);
  MPI_Allreduce(MPI_IN_PLACE, &irregular, 1, MPI_DOUBLE, MPI_SUM, mesh->comm);
  return (hf_mesh_traits){mesh->dimension, irregular / (double)mesh->global_cell_count,
                          hf_has_crossings(mesh)};
}

// Fitted to runs. Terms in the square of the traces are the condensed blocks and their factors.
double hf_bytes_per_cell(hf_mesh_traits mesh, const hf_scheme *scheme, const hf_fluid *fluid) {
  const int dimension = mesh.dimension;
  const hf_element e = {dimension, scheme->degree + 1};
  const double nodes = hf_nodes(e);
  const double traces = hf_traces(e);
  const double squares = traces * traces;
  const bool subcells = hf_needs_subcells(fluid, scheme) || mesh.crossings;
  const bool cached = hf_trace_operator(dimension, scheme) == HF_OPERATOR_CACHED;
  const double schur = cached || (subcells && e.n > 2) ? 4 * squares : 0;
  const double preconditioner = e.n > 2 ? (subcells ? 4 : 3) * squares : 0;
  const double geometry = mesh.irregular * 8 * (hf_geometry_width(e) * nodes + traces);
  const double pressure =
      4 * nodes * nodes + schur + preconditioner + geometry + 100 * traces + 400 * dimension;
  if (subcells) {
    const double skew = mesh.irregular > 0 ? 50 * dimension : 0;
    const double by_node =
        170 * dimension + skew + (fluid->compressible ? 230 : 60) + (mesh.crossings ? 150 : 0);
    const double by_cell = dimension == 2 ? 200 : e.n == 1 ? 900 : 2400;
    return pressure + by_node * nodes + by_cell;
  }
  const double factor =
      hf_transport_operator(scheme) == HF_OPERATOR_SUMFACT ? 8 * nodes * nodes : 0;
  return pressure + (dimension == 2 ? 9 : 5) * squares + 4 * nodes * traces + factor + 30 * traces;
}

hf_scheme hf_leanest(hf_scheme scheme) {
  scheme.transport_operator = hf_transport_operator(&scheme);
  if (scheme.trace_operator == HF_OPERATOR_AUTO) scheme.trace_operator = HF_OPERATOR_SUMFACT;
  return scheme;
}
