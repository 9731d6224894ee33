<script lang="ts">
  import { Status } from '@/components';
  import {
    Hourglass,
    MonitorSmartphone,
    RotateCcwClock,
    Server,
    Settings,
    Users,
    Wrench,
  } from '@/components/icons';
  import type { Label } from '@/lib/labels';
  import { waitingCount } from '@/pages/waiting/groups';
  import { live, router } from '@/state';
  import icon from '../../../icons/icon.svg';

  const PAGES = [
    { section: 'servers', label: 'Servers', Icon: Server },
    { section: 'waiting', label: 'Waiting', Icon: Hourglass },
    { section: 'tools', label: 'Tools', Icon: Wrench },
    { section: 'clients', label: 'Clients', Icon: MonitorSmartphone },
    { section: 'accounts', label: 'Accounts', Icon: Users },
    { section: 'history', label: 'History', Icon: RotateCcwClock },
    { section: 'settings', label: 'Settings', Icon: Settings },
  ];

  const current = $derived(router.segments[0] ?? 'servers');
  const waiting = $derived(waitingCount());
  const state: Label = $derived.by(() => {
    if (live.offline) return { text: 'Offline', tone: 'bad' };
    if (live.overview?.status.enabled === false) return { text: 'Paused', tone: 'neutral' };
    return waiting > 0 ? { text: 'Needs you', tone: 'attention' } : { text: 'Running', tone: 'good' };
  });
</script>

<nav aria-label="Pages">
  <div class="row brand"><img src={icon} alt="" width="26" height="26" /><strong>Holdgate</strong></div>
  <ul class="grow">
    {#each PAGES as { section, label, Icon } (section)}
      <li>
        <a href="#/{section}" aria-current={section === current ? 'page' : undefined}>
          <Icon />
          <span class="label">{label}</span>
          {#if section === 'waiting' && waiting > 0}<span class="count figures">
              {waiting > 99 ? '99+' : waiting}
            </span>{/if}
        </a>
      </li>
    {/each}
  </ul>
  <p class="small state" role="status"><Status {...state} /></p>
</nav>

<style>
  nav {
    display: flex;
    flex: 0 0 12rem;
    flex-direction: column;
    gap: var(--space-4);
    padding: var(--space-5) var(--space-3) var(--space-4);
    overflow-y: auto;
    border-right: 1px solid var(--line);
    background: var(--sidebar);
  }
  .brand {
    flex: none;
    height: var(--control);
    padding: 0 0.375rem;
    font-size: var(--text-l);
    letter-spacing: -0.01em;
  }
  a {
    position: relative;
    display: flex;
    align-items: center;
    gap: 0.625rem;
    margin-bottom: 2px;
    padding: 0.4375rem 0.625rem;
    border-radius: var(--radius);
    color: var(--muted);
    font-weight: 500;
    text-decoration: none;
  }
  a:hover {
    color: var(--text);
  }
  a[aria-current] {
    background: var(--accent-soft);
    color: var(--accent);
  }
  .count {
    min-width: 1.25rem;
    margin-left: auto;
    padding: 0 0.3125rem;
    border-radius: 1rem;
    background: var(--attention-mark);
    color: var(--on-attention-mark);
    font-size: 0.75rem;
    font-weight: 650;
    line-height: 1.25rem;
    text-align: center;
  }
  .state {
    padding: 0 0.625rem;
  }

  @media (width < 800px) {
    nav {
      flex-basis: 4.75rem;
      padding-inline: 0.375rem;
    }
    .brand {
      justify-content: center;
    }
    .brand strong,
    .state {
      display: none;
    }
    a {
      flex-direction: column;
      gap: 2px;
      padding-inline: 0;
      font-size: 0.6875rem;
    }
    .count {
      position: absolute;
      top: 0;
      right: var(--space-1);
    }
  }
</style>
