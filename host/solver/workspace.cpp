#include "solver/workspace.hpp"

#include <utility>

namespace siadmm::solver {

using Form = problem::Operator::Form;

Workspace::Workspace(std::unique_ptr<kernels::Backend> backend, const kernels::Batch& batch, Index longest)
    : backend_(std::move(backend)),
      batch_(batch),
      zero_(backend_->allocate(1, 1)),
      target_(iterate(longest)),
      difference_(iterate(longest)) {}

Array Workspace::upload(const Eigen::Ref<const problem::Dense>& values) {
  if (values.size() == 0) return {};
  const Array array = backend_->allocate(values.rows(), values.cols());
  backend_->write(array, values.data());
  return array;
}

Map Workspace::upload(const problem::Operator& op) {
  Map map{op.form(), op.shift()};
  if (op.form() == Form::dense) map.entries = upload(op.to_dense());
  if (op.form() == Form::diagonal || op.form() == Form::filter) map.entries = upload(op.entries());
  if (op.form() == Form::filter) map.feedback = upload(op.feedback());
  return map;
}

std::vector<double> Workspace::read(Array array) {
  std::vector<double> values(array.size());
  backend_->read(array, values.data());
  return values;
}

void Workspace::assign(Array out, std::initializer_list<Product> products) {
  std::vector<kernels::Term> terms;
  std::vector<Product> dense;
  for (const Product& p : products) {
    if (p.input.empty() || p.scale == 0 || p.map.is_zero()) continue;
    switch (p.map.form) {  // with no default, a new form is a compile error
      case Form::scalar:
        terms.push_back({p.scale * p.map.shift, p.input});
        break;
      case Form::diagonal:
        terms.push_back({p.scale, p.input, p.map.entries});
        break;
      case Form::dense:
        dense.push_back(p);
        break;
      case Form::filter:
        if (products.size() > 1) throw std::logic_error("a filter must stand alone");
        combine(out, {{p.scale, p.input}});
        backend_->solve_tridiagonal(out, p.map.feedback, p.map.entries);
        if (p.map.shift != 0) combine(out, {{1, out}, {p.scale * p.map.shift, p.input}});
        return;
    }
  }
  if (terms.empty() && dense.empty()) terms.push_back({1, zero_});
  bool started = !terms.empty();
  if (started) backend_->combine(out, terms);
  for (const Product& p : dense) {
    backend_->multiply(out, p.scale, p.map.entries, p.map.is_transposed, p.input,
                       std::exchange(started, true));
  }
}

kernels::HostMatrix to_host_matrix(const problem::Dense& matrix) {
  return {matrix.rows(), matrix.cols(), {matrix.data(), matrix.data() + matrix.size()}};
}

kernels::Curvature to_curvature(const problem::Operator& h) {
  if (h.form() == Form::scalar) return {{1, 1, {h.shift()}}};
  return {to_host_matrix(h.form() == Form::diagonal ? problem::Dense(h.entries()) : h.to_dense())};
}

}  // namespace siadmm::solver
