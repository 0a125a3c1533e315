// Random programs, each run on the collector and on a plain graph.
#include <rapidcheck.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <future>
#include <ostream>
#include <set>
#include <span>
#include <sstream>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

enum class Move : std::uint8_t {
  make,
  link,
  unlink,
  follow,
  forget,
  toggle_root,
  collect_young,
  collect_middle,
  step,
  age,
  collect_all,
};

struct Instruction {
  Move move;
  unsigned first, second, edge;

  friend std::ostream& operator<<(std::ostream& out, const Instruction& instruction) {
    return out << "move " << static_cast<int>(instruction.move) << '(' << instruction.first << ", "
               << instruction.second << ", " << instruction.edge << ')';
  }
};

constexpr unsigned kRegisters = 6;
constexpr unsigned kEdges = 3;
constexpr int kNone = -1;

struct Record {
  std::array<int, kEdges> edges{kNone, kNone, kNone};
  bool has_finalizer = false;
  int finalized = 0;
  int destroyed = 0;
  WeakRef<Object> weak;
};

struct Vertex : Object {
  Vertex(std::vector<Record>& all, int number) : records(all), id(number) {}
  ~Vertex() { ++record().destroyed; }
  Record& record() { return records[static_cast<std::size_t>(id)]; }

  std::vector<Record>& records;
  int id;
  std::array<Field<Vertex>, kEdges> edges;
  using Edges = ftgc::Edges<&Vertex::edges>;
};
struct CustomTracedVertex : Vertex {
  using Vertex::Vertex;
  void traverse(Visitor& visit) {
    for (Field<Vertex>& edge : edges) visit(edge);
  }
};
struct FinalizedVertex : Vertex {
  using Vertex::Vertex;
  void finalize() { ++record().finalized; }
};

class Machine {
 public:
  Machine(Runtime& runtime, Route route) : runtime_(runtime), route_(route) {}
  ~Machine() {
    forget_all();
    runtime_.collect();  // the vertices must go before their records
  }

  void run(const Instruction& instruction) {
    Ref<Vertex>& first = registers_[instruction.first];
    const Ref<Vertex> second = registers_[instruction.second];
    switch (instruction.move) {
      case Move::make:
        first = make_vertex(instruction.edge, instruction.second == 0);
        return set_edge(first, instruction.edge, second);
      case Move::link:
        return set_edge(first, instruction.edge, second);
      case Move::unlink:
        return set_edge(first, instruction.edge, nullptr);
      case Move::follow:
        if (second) first = second->edges[instruction.edge];
        return;
      case Move::forget:
        return first.reset();
      case Move::toggle_root:
        root_ = root_ ? nullptr : second;
        return;
      case Move::collect_young:
      case Move::collect_middle:
        runtime_.collect(instruction.move == Move::collect_young ? 0 : 1);
        return;
      case Move::step:
        runtime_.collect_step();
        return;
      case Move::age:
        return cli::make_all_old(runtime_);
      case Move::collect_all:
        cli::collect_by(runtime_, route_);
        return check_garbage_is_gone();
    }
  }

  void forget_all() {
    registers_ = {};
    root_ = nullptr;
  }

  void check_reachable_is_intact() const {
    for (const int id : reachable()) {
      const Record& record = records_[static_cast<std::size_t>(id)];
      RC_ASSERT(record.destroyed + record.finalized == 0);
    }
    for (const Ref<Vertex>& vertex : registers_) {
      if (!vertex) continue;
      for (unsigned edge = 0; edge < kEdges; ++edge) {
        RC_ASSERT(id_of(vertex->edges[edge]) == vertex->record().edges[edge]);
      }
    }
  }

  void check_garbage_is_gone() const {
    const std::set<int> live = reachable();
    int id = 0;
    for (const Record& record : records_) {
      const bool dead = !live.contains(id++);
      RC_ASSERT(record.destroyed == (dead ? 1 : 0));
      RC_ASSERT(record.finalized == (dead && record.has_finalizer ? 1 : 0));
      if (record.has_finalizer) RC_ASSERT(record.weak.expired() == dead);
    }
    RC_ASSERT(runtime_.verify_heap() == std::vector<std::string>());
  }

 private:
  static int id_of(const Ref<Vertex>& vertex) { return vertex ? vertex->id : kNone; }

  static void set_edge(const Ref<Vertex>& from, unsigned edge, const Ref<Vertex>& to) {
    if (!from) return;
    from->record().edges[edge] = id_of(to);
    from->edges[edge] = to;
  }

  Ref<Vertex> make_vertex(unsigned kind, bool special) {
    const int id = static_cast<int>(records_.size());
    records_.emplace_back();
    if (!special) return make<Vertex>(records_, id);
    if (kind == 0) return make<CustomTracedVertex>(records_, id);
    Ref<Vertex> vertex = make<FinalizedVertex>(records_, id);
    records_.back().has_finalizer = true;
    records_.back().weak = vertex;
    return vertex;
  }

  [[nodiscard]] std::set<int> reachable() const {
    std::vector<int> pending{id_of(root_)};
    for (const Ref<Vertex>& vertex : registers_) pending.push_back(id_of(vertex));
    std::set<int> seen;
    while (!pending.empty()) {
      const int id = pending.back();
      pending.pop_back();
      if (id == kNone || !seen.insert(id).second) continue;
      for (const int target : records_[static_cast<std::size_t>(id)].edges) {
        pending.push_back(target);
      }
    }
    return seen;
  }

  Runtime& runtime_;
  Route route_;
  std::vector<Record> records_;
  std::array<Ref<Vertex>, kRegisters> registers_;
  Root<Vertex> root_;
};

rc::Gen<std::vector<Instruction>> programs() {
  const auto below = [](unsigned limit) {
    return rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0U, limit));
  };
  const auto moves = rc::gen::weightedElement<Move>({{20, Move::make},
                                                     {25, Move::link},
                                                     {4, Move::unlink},
                                                     {8, Move::follow},
                                                     {4, Move::forget},
                                                     {2, Move::toggle_root},
                                                     {3, Move::collect_young},
                                                     {1, Move::collect_middle},
                                                     {5, Move::step},
                                                     {1, Move::age},
                                                     {1, Move::collect_all}});
  const auto build = [](Move move, unsigned first, unsigned second, unsigned edge) {
    return Instruction{move, first, second, edge};
  };
  return rc::gen::container<std::vector<Instruction>>(
      rc::gen::apply(build, moves, below(kRegisters), below(kRegisters), below(kEdges)));
}

// The seed is fixed unless RC_PARAMS gives one, as in RC_PARAMS="seed=7 max_success=10000".
template <class Property>
void check_property(Property property) {
  rc::detail::TestParams params = rc::detail::configuration().testParams;
  if (std::getenv("RC_PARAMS") == nullptr) params = {.seed = 1, .maxSuccess = 30, .maxSize = 250};
  const rc::detail::TestResult result =
      rc::detail::checkTestable(property, rc::detail::TestMetadata(), params);
  if (result.is<rc::detail::SuccessResult>()) return;
  std::ostringstream account;
  rc::detail::printResultMessage(result, account);
  ADD_FAILURE() << "seed " << params.seed << ": " << account.str();
}

FTGC_ROUTE_SUITE(Reachability);

void play(Machine& machine, std::span<const Instruction> program) {
  for (const Instruction& instruction : program) {
    machine.run(instruction);
    machine.check_reachable_is_intact();
  }
}

TEST_P(Reachability, DecidesWhatEachKindOfCollectionFrees) {
  check_property([this] {
    restart({.automatic = *rc::gen::arbitrary<bool>(),
             .thresholds = Thresholds{*rc::gen::inRange<std::size_t>(1, 20), 1, 1},
             .background_thread = false,
             .debug = {.check_verdicts = *rc::gen::arbitrary<bool>()}});
    Machine machine(runtime(), route());
    play(machine, *programs());
    machine.forget_all();
    collect();
    machine.check_garbage_is_gone();
  });
}

TEST_P(Reachability, IsAllThatOutlivesACollection) {
  check_property([this] {
    restart({.automatic = false});
    Machine machine(runtime(), route());
    play(machine, *programs());
    if (*rc::gen::arbitrary<bool>()) age();
    collect();
    machine.check_garbage_is_gone();
  });
}

TEST_P(Reachability, HoldsWhenSeveralThreadsOwnTheObjects) {
  check_property([this] {
    restart({.automatic = false, .background_thread = false});
    const std::vector<Instruction> program = *programs();
    Machine machine(runtime(), route());
    // Of the owners, some have exited, and this thread sleeps or runs.
    const std::size_t share = program.size() / 5;
    for (std::size_t part = 0; part < 5; ++part) {
      const auto instructions = std::span(program).subspan(part * share, share);
      if (part % 2 == 0) {
        play(machine, instructions);
        continue;
      }
      std::packaged_task<void()> task([&] { play(machine, instructions); });
      on_threads(1, [&](int) { task(); });
      task.get_future().get();
    }
    collect();
    machine.check_garbage_is_gone();
  });
}

}  // namespace
}  // namespace ftgc::test
