// Scenarios about the members that nest, and about closures. Their threads are mostly unattached,
// and the scan reads the members while those change them.
#include <ftgc/ftgc_c.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <utility>

#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

// Threads take turns at a few drawers of objects. The only cycles pass through the members under
// test, so the scan frees none unless it reads those.
template <class Held>
class Drawers : public Scenario {
 public:
  using Scenario::Scenario;

 protected:
  virtual Held make_held() = 0;
  virtual void change(const Held& held, const Held& other, Random& random) = 0;

 private:
  struct Drawer {
    Mutex mutex;
    std::array<Held, 24> held;
  };

  void step(Worker& worker) override {
    Random& random = worker.random;
    std::optional<Detach> unattached;
    if (random.one_in(4)) unattached.emplace();
    Drawer& drawer = random.pick(drawers_);
    const std::lock_guard lock(drawer.mutex);
    Held& held = random.pick(drawer.held);
    Held& other = random.pick(drawer.held);
    if (!other) other = make_held();
    !held || random.one_in(12) ? void(held = make_held()) : change(held, other, random);
  }

  std::array<Drawer, 8> drawers_;
};

struct Folder : Object {
  // An edge that knows where it leads.
  struct Link {
    Link() = default;
    explicit Link(const Ref<Folder>& its_target) : target(its_target), id(its_target->entry.id()) {}
    void require_intact() const {
      require(target && target->entry.id() == id, "a reachable object lost an edge");
    }

    Field<Folder> target;
    Id id = 0;
    using Edges = ftgc::Edges<&Link::target>;
  };

  // A pause may come from here, while the member that held it is being emptied.
  ~Folder() { safepoint(); }

  void require_intact() const {
    entry.id();
    for (const auto& [key, queue] : queues) {
      for (const Link& link : queue) link.require_intact();
    }
    for (const Field<Folder>& each : set)
      require(each && each->entry.id() != 0, "a reachable Set lost a key");
    for (const auto& choice : choices) {
      if (const auto* links = get_if<Vector<Link>>(&choice))
        std::ranges::for_each(*links, &Link::require_intact);
    }
  }

  Entry entry;
  Map<std::size_t, Deque<Link>> queues;
  Set<Field<Folder>> set;
  Vector<Variant<std::uintptr_t, Vector<Link>>> choices;
  using Edges = ftgc::Edges<&Folder::queues, &Folder::set, &Folder::choices>;
};

class NestedMembers final : public Drawers<Ref<Folder>> {
 public:
  using Drawers::Drawers;

 private:
  Ref<Folder> make_held() override { return make<Folder>(); }

  void change(const Ref<Folder>& folder, const Ref<Folder>& other, Random& random) override {
    folder->require_intact();
    random.one_in(2) ? add(folder, random) : rearrange(*folder, *other, random);
  }

  // What it puts in dies by its count, or in a cycle of its own, or in one with the folder.
  static void add(const Ref<Folder>& folder, Random& random) {
    const Ref<Folder> inner = make<Folder>();
    if (random.one_in(2)) inner->set.insert(random.one_in(2) ? inner : folder);
    const Folder::Link link(inner);
    Deque<Folder::Link>& queue = folder->queues[random.below(6)];
    switch (random.below(4)) {
      case 0:
        queue.push_front(link);
        break;
      case 1:
        // Longer than the scan reads at once.
        queue.insert(queue.end(), random.one_in(32) ? 300 : 1, link);
        break;
      case 2:
        folder->set.insert(inner);
        break;
      default:
        folder->choices.emplace(folder->choices.begin(), Vector<Folder::Link>(2, link));
    }
  }

  void rearrange(Folder& folder, Folder& other, Random& random) {
    const std::size_t key = random.below(6);
    switch (random.below(8)) {
      case 0:
        other.queues.insert(folder.queues.extract(key));
        moved_.count();
        break;
      case 1:
        swap(folder.queues[key], other.queues[random.below(6)]);
        break;
      case 2:
        other.set = folder.set;
        break;
      case 3:
        other.choices = std::move(folder.choices);
        break;
      case 4:
        // It has the bits of an address, where an edge was.
        if (!folder.choices.empty())
          folder.choices.back() = reinterpret_cast<std::uintptr_t>(&other);
        break;
      case 5:
        if (!folder.set.empty()) folder.set.erase(folder.set.begin());
        folder.queues.rehash(0);
        break;
      default:
        if (Deque<Folder::Link>& queue = folder.queues[key]; !queue.empty())
          queue.erase(queue.begin() + static_cast<std::ptrdiff_t>(random.below(queue.size())));
    }
  }

  Goal& moved_ = stage.add_goal("an entry moves to another Map", 20);
};

struct Widget : Object {
  Entry entry;
  // It swaps its argument with what it keeps.
  Function<void(Ref<Widget>&)> keeper;
  using Edges = ftgc::Edges<&Widget::keeper>;
};

class Closures final : public Drawers<Ref<Widget>> {
 public:
  using Drawers::Drawers;

 private:
  Ref<Widget> make_held() override {
    Ref<Widget> widget = make<Widget>();
    widget->keeper = [widget, kept = Ref<Widget>()](Ref<Widget>& other) mutable {
      require(widget && widget->keeper, "a reachable closure lost a capture");
      swap(kept, other);
      maybe_yield("closures.swapped");
      safepoint();
    };
    return widget;
  }

  void change(const Ref<Widget>& widget, const Ref<Widget>& other, Random& random) override {
    Ref<Widget> carried = random.one_in(2) ? make_held() : nullptr;
    if (random.one_in(8)) other->keeper = widget->keeper;
    for (const Ref<Widget>& each : {widget, other}) {
      require(static_cast<bool>(each->keeper), "a reachable object lost its closure");
      each->keeper(carried);
      require(!carried || (carried->entry.id() != 0 && carried->keeper),
              "a closure gave up an object that was cleared");
    }
    if (carried) moved_.count();
  }

  Goal& moved_ = stage.add_goal("a handle leaves a closure", 20);
};

constexpr ftgc_wide_encoding kWide{.tags = {.mask = 1, .tag = 1, .last_tag = 0, .nil = 0},
                                   .tag_is_first = false};

struct WideValue {
  void* payload;
  std::uint64_t is_object;
};
struct Stack {
  ftgc_object base;
  ftgc_wide_array values;
  Entry entry;
};

class WideValues final : public Drawers<Ref<Object>> {
 public:
  explicit WideValues(Stage& on) : Drawers(on) {
    const std::size_t offset = sizeof(ftgc_object);
    ftgc_type_spec spec{};
    spec.struct_size = sizeof spec;
    spec.name = "stack";
    spec.size = sizeof(Stack);
    spec.destroy = [](void* self) { static_cast<Stack*>(self)->entry.~Entry(); };
    spec.wide_encoding = &kWide;
    spec.wide_array_offsets = &offset;
    spec.wide_array_count = 1;
    type_ = Ref<Object>::adopt(reinterpret_cast<Object*>(ftgc_type_new(&spec)));
  }

 private:
  static Stack& stack_of(void* object) { return *static_cast<Stack*>(object); }
  static WideValue* values_of(const Ref<Object>& object) {
    return static_cast<WideValue*>(stack_of(object.get()).values.values);
  }
  static void resize(const Ref<Object>& object, std::size_t size) {
    require(ftgc_wide_array_resize(&kWide, &stack_of(object.get()).values, size) == FTGC_OK,
            "an array could not grow");
  }
  static void store(WideValue& edge, Object* object, bool is_object) {
    const WideValue value{is_object ? ftgc_newref(object) : object, is_object ? 1U : 0U};
    ftgc_wide_set(&kWide, &edge, &value);
  }

  // Its first value is always a reference to itself.
  Ref<Object> make_held() override {
    auto object = Ref<Object>::adopt(
        static_cast<Object*>(ftgc_new(reinterpret_cast<ftgc_type*>(type_.get()))));
    ::new (&stack_of(object.get()).entry) Entry();
    resize(object, 1);
    store(*values_of(object), object.get(), true);
    return object;
  }

  void change(const Ref<Object>& object, const Ref<Object>& other, Random& random) override {
    const std::size_t size = stack_of(object.get()).values.size;
    for (const WideValue& value : std::span(values_of(object), size)) {
      if (value.is_object == 0) continue;
      const Stack& target = stack_of(value.payload);
      require(target.entry.id() != 0 &&
                  static_cast<WideValue*>(target.values.values)->payload == &target,
              "a reachable object lost an edge");
    }
    if (size == 1 || random.one_in(4))
      return resize(object, 1 + (random.one_in(32) ? 300 : random.below(20)));
    const Ref<Object> target = random.one_in(2) ? make_held() : random.one_in(2) ? object : other;
    store(values_of(object)[1 + random.below(size - 1)], target.get(), target != other);
  }

  Ref<Object> type_;
};

}  // namespace

std::vector<ScenarioInfo> member_scenarios() {
  return {
      {"members",
       "Maps, Sets, Deques and Variants inside one another change while a scan reads them",
       create<NestedMembers>},
      {"closures", "handles move into and out of closures during their calls", create<Closures>},
      {"wide-values", "arrays of two-word values grow, and change between references and numbers",
       create<WideValues>},
  };
}

}  // namespace ftgc::stress
