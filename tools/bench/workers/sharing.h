// `sharing`: what it costs to use objects that another thread made, beside the standard library.
#pragma once

#include <ftgc/ftgc.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <shared_mutex>
#include <type_traits>
#include <unordered_map>
#include <vector>

#include "tools/bench/job.h"
#include "tools/bench/workers/figures.h"
#include "workloads/ftgc_system.h"
#include "workloads/random.h"
#include "workloads/team.h"

namespace ftgc::bench {

class Sharing {
 public:
  explicit Sharing(const Job& job) : job_(job) {}

  Figures measure() {
    if (job_.variant == "copy" || job_.variant == "search") return measure_tree();
    if (job_.variant == "dict") return measure_dict();
    if (job_.variant == "list") return measure_list();
    if (job_.variant == "atomic") return measure_atomic();
    if (job_.variant == "weak") return measure_weak();
    refuse(job_);
  }

 private:
  static constexpr std::size_t kKeys = 4096;

  struct Ours : Object {
    Field<Ours> left, right;
    std::size_t key = 0;
    using Edges = ftgc::Edges<&Ours::left, &Ours::right>;
  };
  struct Theirs {
    std::shared_ptr<Theirs> left, right;
    std::size_t key = 0;
  };

  // The keys from `from` to `to`, as a search tree.
  template <class Handle>
  static Handle tree(std::size_t from, std::size_t to) {
    Handle node;
    if (from == to) return node;
    if constexpr (std::is_same_v<Handle, Ref<Ours>>) {
      node = make<Ours>();
    } else {
      node = std::make_shared<Theirs>();
    }
    node->key = (from + to) / 2;
    node->left = tree<Handle>(from, node->key);
    node->right = tree<Handle>(node->key + 1, to);
    return node;
  }
  static Ref<Ours> ours(std::size_t key) { return tree<Ref<Ours>>(key, key + 1); }
  static std::shared_ptr<Theirs> theirs(std::size_t key) {
    return tree<std::shared_ptr<Theirs>>(key, key + 1);
  }

  // Each thread gets a handle for one random key after another. `one_key` is what all must have.
  template <class Get>
  double nanoseconds(Get get, std::optional<std::size_t> one_key) const {
    const auto work = [&](unsigned thread) {
      Random random(thread);
      std::size_t key = 0;
      for (std::size_t left = job_.count; left > 1; --left)
        use(get(key = random.below(kKeys)).get());
      expect(get(key)->key == one_key.value_or(key), "a lookup gave the wrong object");
    };
    const Seconds time = run_team<Ftgc>({.threads = job_.threads, .work = work});
    return time.count() * 1e9 / static_cast<double>(job_.count);
  }
  template <class GetOurs, class GetTheirs>
  Figures compare(GetOurs get_ours, GetTheirs get_theirs,
                  std::optional<std::size_t> one_key = {}) const {
    return {{"ns", nanoseconds(get_ours, one_key)}, {"std_ns", nanoseconds(get_theirs, one_key)}};
  }

  [[nodiscard]] Figures measure_tree() const {
    const auto our_tree = tree<Ref<Ours>>(0, kKeys);
    const auto their_tree = tree<std::shared_ptr<Theirs>>(0, kKeys);
    if (job_.variant == "copy") {
      return compare([&](std::size_t) { return Ref<Ours>(our_tree); },
                     [&](std::size_t) { return std::shared_ptr(their_tree); }, kKeys / 2);
    }
    const auto find = [](auto node, std::size_t key) {
      while (node->key != key) node = key < node->key ? node->left : node->right;
      return node;
    };
    return compare([&](std::size_t key) { return find(our_tree, key); },
                   [&](std::size_t key) { return find(their_tree, key); });
  }

  [[nodiscard]] Figures measure_dict() const {
    const auto dict = make<Dict<std::size_t, Ours>>();
    std::unordered_map<std::size_t, std::shared_ptr<Theirs>> map;
    std::shared_mutex mutex;
    for (std::size_t key = 0; key < kKeys; ++key) {
      dict->set(key, ours(key));
      map[key] = theirs(key);
    }
    return compare([&](std::size_t key) { return dict->get(key); },
                   [&](std::size_t key) {
                     const std::shared_lock lock(mutex);
                     return map.find(key)->second;
                   });
  }

  [[nodiscard]] Figures measure_list() const {
    const auto list = make<List<Ours>>();
    std::vector<std::shared_ptr<Theirs>> vector;
    for (std::size_t key = 0; key < kKeys; ++key) {
      list->push(ours(key));
      vector.push_back(theirs(key));
    }
    return compare([&](std::size_t key) { return list->get(key); },
                   [&](std::size_t key) { return vector[key]; });
  }

  [[nodiscard]] Figures measure_atomic() const {
    const AtomicField<Ours> field(ours(1));
    const std::atomic<std::shared_ptr<Theirs>> cell(theirs(1));
    return compare([&](std::size_t) { return field.load(); },
                   [&](std::size_t) { return cell.load(); }, 1);
  }

  [[nodiscard]] Figures measure_weak() const {
    const Ref<Ours> our_target = ours(1);
    const std::shared_ptr<Theirs> their_target = theirs(1);
    const WeakRef<Ours> our_weak(our_target);
    const std::weak_ptr<Theirs> their_weak(their_target);
    return compare([&](std::size_t) { return our_weak.lock(); },
                   [&](std::size_t) { return their_weak.lock(); }, 1);
  }

  const Job& job_;
};

}  // namespace ftgc::bench
