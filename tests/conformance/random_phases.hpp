// For back ends that hold phases back and run them together.
#pragma once

#include <functional>

#include "tests/conformance/rig.hpp"

namespace siadmm::test {

/// Seeded phases on a few arrays, among which are views of one memory with other shapes. Returns them all.
inline Values after_random_phases(const kernels::Provider& provider, const kernels::Batch& batch,
                                  kernels::Index rows, std::uint64_t seed) {
  using kernels::Array;
  const Rig rig(provider, batch);
  const kernels::Index members = batch.members();
  const Array full[] = {rig.random(1, rows, members), rig.random(2, rows, members),
                        rig.random(3, rows, members)};
  const Array shorter{full[0].data, rows - 1, members};
  const Array shared = rig.random(4, rows, 1);
  const Array totals[] = {rig.random(5, 1, members), {full[2].data, 1, members}};
  const Array step = rig.random(6, 1, 1, 0.1, 0.2);
  const kernels::Penalty net{kernels::PenaltyKind::elastic_net, rig.random(7, rows, batch.variants, 0, 0.1),
                             step};
  const Array feedback = rig.random(8, rows, 1, 0, 0.1);
  const double mean = 1 / static_cast<double>(rows);
  std::vector<kernels::Moments> moments(batch.variants);

  const auto combine = [&](Array out, std::initializer_list<kernels::Term> terms) {
    rig->combine(out, terms);
  };
  for (std::uint64_t k = 0; k < 60; ++k) {
    const kernels::Words draw = kernels::philox(seed, 0, k);
    const Array a = full[draw[1] % 3];
    const Array b = full[draw[2] % 3];
    const Array total = totals[draw[3] % 2];
    const std::function<void()> phases[] = {[&] {
                                              combine(a, {{0.5, b}, {-0.4, a}, {0.3, shared, step}});
                                            },
                                            [&] {
                                              combine(a, {{0.7, a}, {0.2, totals[0]}});
                                            },
                                            [&] {
                                              combine(shorter, {{-0.9, shorter}});
                                            },
                                            [&] {
                                              combine(shared, {{0.8, shared}, {1, step}});
                                            },
                                            [&] {
                                              combine(total, {{0.5, totals[0]}, {0.4, totals[1]}});
                                            },
                                            [&] { rig->add_dot(totals[0], mean, a, b); },
                                            [&] { rig->add_dot(totals[1], mean, full[1], shared); },
                                            [&] { rig->add_penalty(totals[0], net, a); },
                                            [&] { rig->prox(a, net, step); },
                                            [&] { rig->moments(total, 10, moments); },
                                            [&] { rig->solve_tridiagonal(a, feedback, shared); }};
    phases[draw[0] % std::size(phases)]();
  }
  rig->wait();
  Values all;
  for (const Array& array : {full[0], full[1], full[2], shared, totals[0]})
    std::ranges::copy(rig.read(array), std::back_inserter(all));
  for (const kernels::Moments& of_variant : moments) all.push_back(of_variant.sum.high);
  return all;
}

}  // namespace siadmm::test
